//! Uploads encrypted tables and says who may query them.

fn main() -> std::process::ExitCode {
    ppknn::alice::main()
}
