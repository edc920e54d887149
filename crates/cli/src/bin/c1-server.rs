//! The cloud that holds the encrypted tables.

fn main() -> std::process::ExitCode {
    ppknn::server::main(ppknn_wire::Cloud::C1, ppknn_c1::run)
}
