//! The kernels. Each is a file of `shaders/`, and here a struct of the same name that holds its parameters and its
//! twin, which does the same on the CPU. The WGSL declaration of the parameters is generated from the struct.

/// Declares a kernel's parameters, and names its shader, its shape and the files of `shaders/include` that it needs.
macro_rules! kernel {
    (
        $(#[$doc:meta])*
        $kernel:ident = $name:literal for $shape:ident with $($include:literal),* {
            $($(#[$field_doc:meta])* $field:ident: $type:ty,)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $kernel {
            $($(#[$field_doc])* pub $field: $type,)*
        }

        impl $kernel {
            pub const SHADER: super::Shader = super::Shader {
                name: $name,
                shape: super::Shape::$shape,
                fields: &[$((stringify!($field), <$type as super::Field>::WORDS),)*],
                files: &[
                    include_str!("../../../../shaders/include/value.wgsl"),
                    $(include_str!(concat!("../../../../shaders/include/", $include, ".wgsl")),)*
                    include_str!(concat!("../../../../shaders/", $name, ".wgsl")),
                ],
            };
        }

        impl super::Parameters for $kernel {
            fn shader(&self) -> &'static super::Shader {
                &Self::SHADER
            }

            fn encode(&self, words: &mut Vec<u32>) {
                $(super::Field::encode(&self.$field, words);)*
            }
        }
    };
}

mod columns;
mod matrix;
mod preallocation;
mod seen;
mod value;
mod weights;

use std::fmt::Write;

pub use columns::{Equal, Gather, Shortest};
pub use matrix::{Count, Fetch, Narrow, Probe};
pub use preallocation::{Compact, Fill, SumTiles, SumTotal};
pub use seen::{Claim, Remember};
pub use value::{Column, Field, Value};
pub use weights::{Accumulate, Multiply, TOO_MANY, Weight};

/// Invocations in a workgroup.
pub const WORKGROUP: u32 = 64;
/// The rows that one invocation takes in a kernel that works by tiles.
const RUN: u32 = 16;
pub const TILE: u32 = WORKGROUP * RUN;
/// The most rows of one dispatch: what a prefix sum of two levels can take.
pub const MOST_ROWS: u32 = TILE * TILE;

pub const SHADERS: [&Shader; 15] = [
    &Count::SHADER,
    &Narrow::SHADER,
    &Shortest::SHADER,
    &SumTiles::SHADER,
    &SumTotal::SHADER,
    &Fill::SHADER,
    &Compact::SHADER,
    &Fetch::SHADER,
    &Probe::SHADER,
    &Equal::SHADER,
    &Gather::SHADER,
    &Multiply::SHADER,
    &Accumulate::SHADER,
    &Claim::SHADER,
    &Remember::SHADER,
];

/// What one workgroup of a kernel takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// [`WORKGROUP`] rows.
    Rows,
    /// [`TILE`] rows.
    Tiles,
    /// Everything. It writes the sizes of later dispatches, and reads no matrix.
    Whole,
}

pub struct Shader {
    pub name: &'static str,
    pub shape: Shape,
    /// The name and the words of each parameter.
    fields: &'static [(&'static str, usize)],
    files: &'static [&'static str],
}

impl Shader {
    /// The whole WGSL module.
    pub fn source(&self) -> String {
        let constants = [
            ("WORKGROUP", WORKGROUP),
            ("RUN", RUN),
            ("TILE", TILE),
            ("NOWHERE", Column::NOWHERE.0),
            ("TOO_MANY", (TOO_MANY >> 32) as u32),
            ("GOLDEN_RATIO", seen::GOLDEN_RATIO),
        ];
        let mut source = String::new();
        for (name, value) in constants.into_iter().chain(Value::TAGS) {
            writeln!(source, "const {name} = {value}u;").unwrap();
        }
        source += "struct Params {\n";
        for (name, words) in [("rows", Value::WORDS)].iter().chain(self.fields) {
            let wgsl = ["u32", "vec2<u32>", "vec4<u32>", "array<vec4<u32>, 2>"][words.ilog2() as usize];
            writeln!(source, "    {name}: {wgsl},").unwrap();
        }
        source + "}\n" + &self.files.concat()
    }
}

pub trait Parameters {
    fn shader(&self) -> &'static Shader;

    /// Appends the fields that follow `rows` in the shader's `Params`.
    fn encode(&self, words: &mut Vec<u32>);
}

pub trait Kernel: Parameters {
    /// Leaves `work` as the shader would.
    fn twin(&self, rows: u32, work: &mut [u32], block: &[u32]);
}

/// A kernel whose twin takes each row on its own.
trait RowKernel: Parameters {
    fn row(&self, row: u32, work: &mut [u32], block: &[u32]);
}

impl<K: RowKernel> Kernel for K {
    fn twin(&self, rows: u32, work: &mut [u32], block: &[u32]) {
        (0..rows).for_each(|row| self.row(row, work, block));
    }
}
