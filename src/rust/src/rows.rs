//! The list that R's `new_rows()` makes, and the blocks in it.

use crate::guard::{guard, internal};
use crate::read::{self, Fields};
use crate::write::{Output, record};
use extendr_api::prelude::*;
use keel_core::design::{Absorbed, Block, Compressed, Data, Design, level_means};
use keel_core::error::Result;
use keel_core::parallel;

/// `n` and the blocks `x`, and where there are any `y`, `weights`, `selection` and `absorbed`.
pub struct InputRows {
    fields: Fields,
    blocks: Vec<Stored>,
    absorbed: Option<Fields>,
}

/// What a [`Block`] borrows.
enum Stored {
    Numbers(Robj),
    List(Fields, Vec<Stored>),
}

impl Stored {
    fn all(list: Option<&Robj>) -> Result<Vec<Self>> {
        let Some(list) = list else { return Ok(Vec::new()) };
        let list = list.as_list().ok_or_else(|| internal("The blocks are not a list."))?;
        let one = |value: Robj| {
            if !value.is_list() {
                return Ok(Self::Numbers(value));
            }
            let fields = Fields::of(&value)?;
            let parts = Self::all(fields.find("parts"))?;
            Ok(Self::List(fields, parts))
        };
        list.values().map(one).collect()
    }

    /// `height` is the number of stored rows, if it is known.
    fn block(&self, height: Option<usize>) -> Result<Block<'_>> {
        let (fields, parts) = match self {
            Self::List(fields, parts) => (fields, parts),
            Self::Numbers(value) => {
                let values = read::numbers(value)?;
                let width = match height {
                    Some(height) if values.len() % height == 0 => values.len() / height,
                    Some(_) => return Err(internal("The columns differ in length.")),
                    None => read::matrix(value).map_or(1, |matrix| matrix.ncols()),
                };
                return Ok(Block::Dense { values, width });
            }
        };
        let integers = |name| read::integers(fields.get(name)?);
        Ok(match fields.text("kind")? {
            "indicators" => Block::Indicators {
                codes: integers("codes")?,
                columns: integers("columns")?,
                width: fields.count("width")?,
            },
            "contrasts" => {
                Block::Contrasts { codes: integers("codes")?, coding: fields.matrix("coding")? }
            }
            "product" => {
                Block::Product(parts.iter().map(|part| part.block(height)).collect::<Result<_>>()?)
            }
            _ => Block::Sparse(Compressed {
                height: fields.count("height")?,
                starts: integers("starts")?,
                rows: integers("rows")?,
                values: fields.numbers("values")?,
            }),
        })
    }
}

impl InputRows {
    pub fn of(value: &Robj) -> Result<Self> {
        let fields = Fields::of(value)?;
        let mut blocks = Stored::all(Some(fields.get("x")?))?;
        let absorbed = fields.find("absorbed").map(Fields::of).transpose()?;
        blocks.extend(Stored::all(absorbed.as_ref().and_then(|absorbed| absorbed.find("others")))?);
        Ok(Self { fields, blocks, absorbed })
    }

    /// Runs `work` on the data of `rows`, or on none if that is `NULL`.
    pub fn with_optional<T>(
        rows: &Robj,
        work: impl FnOnce(Option<Data>) -> Result<T>,
    ) -> Result<T> {
        if rows.is_null() {
            return work(None);
        }
        let rows = Self::of(rows)?;
        let design = rows.design()?;
        work(Some(rows.data(&design)?))
    }

    pub fn design(&self) -> Result<Design<'_>> {
        let rows = self.fields.count("n")?;
        let selection = self.fields.find("selection").map(read::integers).transpose()?;
        let height = Some(rows).filter(|&rows| rows > 0 && selection.is_none());
        let blocks = self.blocks.iter().map(|block| block.block(height)).collect::<Result<_>>()?;
        let mut design = Design::new(rows, blocks, selection);
        if let Some(absorbed) = &self.absorbed {
            let weights = absorbed.numbers("weights")?;
            design.absorbed = Some(Absorbed {
                codes: read::integers(absorbed.get("codes")?)?,
                means: absorbed.matrix("means")?,
                weights,
                weight: weights.iter().sum(),
            });
        }
        Ok(design)
    }

    pub fn weights(&self) -> Result<Option<&[f64]>> {
        self.optional("weights")
    }

    /// An element with one value for each row, unless it is absent or `NULL`.
    pub fn optional(&self, name: &str) -> Result<Option<&[f64]>> {
        self.fields.find(name).map(|_| self.per_row(name)).transpose()
    }

    /// The response and the weights, beside the design `x` of the same rows.
    pub fn data<'a>(&'a self, x: &'a Design<'a>) -> Result<Data<'a>> {
        Ok(Data { x, y: self.per_row("y")?, weights: self.weights()? })
    }

    fn per_row(&self, name: &str) -> Result<&[f64]> {
        let values = self.fields.numbers(name)?;
        if values.len() != self.fields.count("n")? {
            return Err(internal(format!("`{name}` does not have one value for each row.")));
        }
        Ok(values)
    }
}

// These columns of `rows` as a matrix. They count from one, and zero stands for a column of ones.
#[extendr]
fn rs_columns(rows: Robj, columns: Robj) -> Robj {
    guard(|| {
        let (rows, columns) = (InputRows::of(&rows)?, read::numbers(&columns)?);
        let design = rows.design()?;
        let mut out = Output::matrix(design.rows, columns.len())?;
        parallel::map_columns(out.view(design.rows, columns.len()), |at, out| {
            let Some(j) = (columns[at] as usize).checked_sub(1) else { return out.fill(1.0) };
            let mut buffer = Vec::new();
            for rows in parallel::cut(0..design.rows, 16 * parallel::BLOCK) {
                out[rows.clone()].copy_from_slice(design.column(j, rows, &mut buffer));
            }
        });
        Ok(out.into())
    })
}

// The `weights` and `means` of the `count` levels in `codes`, and the response `within` them.
#[extendr]
fn rs_level_means(rows: Robj, codes: Robj, count: f64) -> Robj {
    guard(|| {
        let (rows, codes, count) = (InputRows::of(&rows)?, read::integers(&codes)?, count as usize);
        let design = rows.design()?;
        let (data, width) = (rows.data(&design)?, design.width() + 1);
        let (mut weights, mut means) = (Output::new(count)?, Output::matrix(count, width)?);
        level_means(data, codes, weights.slice(), means.view(count, width));
        let (mut within, responses) =
            (Output::new(design.rows)?, &means.slice()[count * (width - 1)..]);
        for ((out, y), &code) in within.slice().iter_mut().zip(data.y).zip(codes) {
            *out = y - responses[code as usize - 1];
        }
        Ok(record([
            ("weights", weights.into()),
            ("means", means.into()),
            ("within", within.into()),
        ]))
    })
}

extendr_module! {
    mod rows;
    fn rs_columns;
    fn rs_level_means;
}
