//! The cloud that holds the keys.

fn main() -> std::process::ExitCode {
    ppknn::server::main(ppknn_wire::Cloud::C2, ppknn_c2::run)
}
