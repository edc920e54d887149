//! Sets up and checks a deployment.

use ppknn_setup::loopback::Launcher;

fn main() -> ppknn::Exit {
    ppknn::admin::main(std::env::args_os(), Launcher::beside_this_program())
}
