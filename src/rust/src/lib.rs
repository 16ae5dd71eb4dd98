//! The R bindings: R values in, a call to `keel_core`, R values out.
//!
//! Every entry point is named `rs_*`, runs inside [`guard::guard`], and is called from R through
//! `core()`, which raises a returned failure as a classed error.

// R's `SEXP` points to an opaque type, which the lint takes for one that may change.
#![allow(improper_ctypes)]

use extendr_api::prelude::*;

mod catch;
mod chunk_errors;
mod chunks;
mod cluster;
mod distances;
mod errors;
mod fit;
mod fragility;
mod group;
mod guard;
mod hypothesis;
mod inference;
mod influence;
mod interrupt;
mod lent;
mod mixture;
mod read;
mod relations;
mod resampling;
mod risk;
mod robust;
mod rows;
mod sandwich;
mod scan;
mod simulate;
mod spec;
mod state;
mod threads;
mod totals;
mod write;

extendr_module! {
    mod keel;
    use chunks;
    use cluster;
    use chunk_errors;
    use distances;
    use errors;
    use fit;
    use hypothesis;
    use inference;
    use mixture;
    use robust;
    use risk;
    use relations;
    use resampling;
    use fragility;
    use group;
    use influence;
    use rows;
    use sandwich;
    use scan;
    use simulate;
    use totals;
    use threads;
}
