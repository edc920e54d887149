//! The cloud that holds the keys.

fn main() -> ppknn::Exit {
    ppknn::server::c2(std::env::args_os())
}
