//! What ppknn's two daemons share: storage, admission, serving and the link between them.
