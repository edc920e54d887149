//! Classifies rows against an encrypted table.

fn main() -> std::process::ExitCode {
    ppknn::bob::main()
}
