//! Exact points, listed or as the axes of a grid.

use crate::number::{Number, Values};
use crate::runtime::{Result, fail, memory};

#[derive(Clone)]
pub struct Sites {
    /// All coordinates point after point, or each axis.
    pub values: Vec<Values>,
    pub is_grid: bool,
    /// For each axis of a grid, the points between its values.
    strides: Vec<u32>,
    pub variables: usize,
    pub count: usize,
}

impl Sites {
    /// At least one point.
    pub fn new(values: Vec<Values>, is_grid: bool, variables: usize, count: usize) -> Result<Self> {
        let Ok(mut stride) = u32::try_from(count) else {
            fail!(LimitExceeded, "count: this call takes fewer than 2^32 points, not {count}");
        };
        let strides =
            memory::collect(values[..if is_grid { variables } else { 0 }].iter().map(|axis| {
                stride /= axis.len() as u32;
                stride
            }))?;
        Ok(Self { values, is_grid, strides, variables, count })
    }

    /// Points of the same shape, with other numbers.
    pub fn with_values(&self, values: Vec<Values>) -> Result<Self> {
        Ok(Self { values, strides: memory::collect(self.strides.iter().copied())?, ..*self })
    }

    pub fn is_complex(&self) -> bool {
        self.values.iter().any(Values::is_complex)
    }

    /// Which of the `values` holds a coordinate, and where.
    #[inline]
    pub fn place(&self, point: u32, variable: usize) -> (usize, usize) {
        match self.strides.get(variable) {
            None => (0, point as usize * self.variables + variable),
            Some(stride) => {
                (variable, (point / stride % self.values[variable].len() as u32) as usize)
            }
        }
    }

    #[inline]
    pub fn get(&self, point: u32, variable: usize) -> [Number<'_>; 2] {
        let (source, index) = self.place(point, variable);
        self.values[source].get(index)
    }

    /// `measure(variable, values, index)` for each coordinate, point after point. That of a grid is
    /// called once for each value of an axis.
    pub fn tabulate(
        &self,
        mut measure: impl FnMut(usize, &Values, usize) -> Result<f64>,
    ) -> Result<Vec<f64>> {
        let (variables, length) = (self.variables, self.count * self.variables);
        let mut table = memory::with_capacity(length)?;
        if !self.is_grid {
            for (index, variable) in (0..length).zip((0..variables).cycle()) {
                table.push(measure(variable, &self.values[0], index)?);
            }
            return Ok(table);
        }
        table.resize(length, 0.0);
        for (variable, (axis, &stride)) in self.values.iter().zip(&self.strides).enumerate() {
            let own =
                memory::try_collect((0..axis.len()).map(|index| measure(variable, axis, index)))?;
            for (run, &value) in
                table.chunks_mut(stride as usize * variables).zip(own.iter().cycle())
            {
                run[variable..].iter_mut().step_by(variables).for_each(|entry| *entry = value);
            }
        }
        Ok(table)
    }
}
