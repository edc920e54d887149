//! Classifies rows against an encrypted table.

fn main() -> ppknn::Exit {
    ppknn::bob::main(std::env::args_os())
}
