//! Sets up and checks a deployment.

fn main() -> std::process::ExitCode {
    ppknn::admin::main()
}
