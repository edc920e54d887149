//! The cloud that holds the encrypted tables.

fn main() -> ppknn::Exit {
    ppknn::server::c1(std::env::args_os())
}
