//! Uploads a small synthetic table as the dataset "example", and classifies two rows. Its argument
//! is the folder that `ppknn init` made, whose daemons must be running.

use std::path::PathBuf;

use ppknn_client::{Analyst, ClassifyOptions, Owner, Source, Table, UploadOptions, UploadPlan};

const TABLE: &str = "age,income,risk\n23,21,high\n25,30,high\n31,28,high\n48,72,low\n55,64,low\n";
const QUERIES: &str = "age,income\n27,24\n51,70\n";

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("usage: classify DIR")?);
    let source = |text: &str| Source::Bytes(text.as_bytes().to_vec().into());

    let table = Table::read(&source(TABLE), &Default::default(), &Default::default())?;
    let mut options = UploadOptions::default();
    options.replace = true;
    let owner = Owner::new(folder.join("alice/config.toml"))?;
    owner.upload(&UploadPlan::new("example", &table, &options)?).await?;

    let mut options = ClassifyOptions::default();
    options.k = 3;
    let dataset = Analyst::new(folder.join("bob/config.toml"))?.open(Some("example")).await?;
    let mut answers = dataset.classify(source(QUERIES), &options).await?;
    while let Some(batch) = answers.next().await? {
        batch.answers.iter().for_each(|answer| println!("{}", answer.label));
    }
    Ok(())
}
