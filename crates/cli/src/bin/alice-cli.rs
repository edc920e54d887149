//! Uploads encrypted tables and says who may query them.

fn main() -> ppknn::Exit {
    ppknn::alice::main(std::env::args_os())
}
