//! A table that rows join and leave answers as plain k-NN does on those that live.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::harness::{Deployment, QUICK_KEY};

const ENCODING: &str = "--keep-order --scale none --range x=0..400 --range y=0..400 --id id --ignore note --return id,note --return-bytes 40";

#[derive(Clone)]
struct Row {
    number: usize,
    id: String,
    point: [i64; 2],
}

struct Model {
    deployment: Deployment,
    random: Xoshiro256PlusPlus,
    /// In the order in which they win a tie.
    living: Vec<Row>,
    numbered: usize,
    query: [i64; 2],
    /// If the upload has an index: its rows, and those of them that the query's clusters hold.
    index: Option<(usize, Vec<usize>)>,
}

fn csv(rows: &[Row]) -> String {
    let line = |Row { number, id, point: [x, y] }: &Row| {
        format!(
            "{id},{x},{y},{} é{number},{}\n",
            "n".repeat(1 + number % 9),
            ["low", "mid", "high"][number % 3]
        )
    };
    format!("id,x,y,note,class\n{}", rows.iter().map(line).collect::<String>())
}

/// The second field of each line, and the others.
fn split_numbers(list: &str) -> (Vec<usize>, Vec<&str>) {
    let split = list.lines().map(|line| line[2..].split_once('\t').unwrap());
    split.map(|(number, rest)| (number.parse::<usize>().unwrap(), rest)).unzip()
}

impl Model {
    fn upload(seed: u64, rows: usize, limits: &[(&str, u32)], flags: &str) -> Self {
        let (deployment, random) =
            (Deployment::with_limits(limits), SeedableRng::seed_from_u64(seed));
        let mut model = Self {
            deployment,
            random,
            living: Vec::new(),
            numbered: 0,
            query: [200, 200],
            index: None,
        };
        model.living = model.draw(rows, 200);
        let (file, rules) =
            (model.deployment.file(&csv(&model.living)), "--allow-neighbours --allow-votes");
        let upload = model
            .deployment
            .alice(&format!("upload {file} --dataset t {ENCODING} {QUICK_KEY} {rules} {flags}"));
        upload.ok();
        if upload.stderr.contains("Index:") {
            let query = model.deployment.file("x,y\n200,200\n");
            let chosen = model
                .deployment
                .ppknn(&format!("plain {file} {query} {ENCODING} {flags} --neighbours -k 100"));
            model.index = Some((rows, split_numbers(chosen.ok()).0));
        }
        model
    }

    /// New rows, so far from the query at most.
    fn draw(&mut self, rows: usize, reach: i64) -> Vec<Row> {
        let row = |_| {
            self.numbered += 1;
            let point = self.query.map(|at| at + self.random.random_range(-reach..=reach));
            Row { number: self.numbered, id: format!("P-{}", self.numbered), point }
        };
        (0..rows).map(row).collect()
    }

    /// The living rows that the query can find.
    fn candidates(&self) -> Vec<Row> {
        let rank = |row: &Row| match &self.index {
            Some((rows, chosen)) if row.number <= *rows => {
                chosen.iter().position(|&number| number == row.number)
            }
            _ => Some(100 + row.number),
        };
        let mut rows =
            Vec::from_iter(self.living.iter().filter(|row| rank(row).is_some()).cloned());
        rows.sort_by_key(rank);
        rows
    }

    /// Takes out some rows that would have been in an answer.
    fn take_near(&mut self, count: usize) -> Vec<Row> {
        let mut near = self.candidates();
        near.sort_by_key(|row| {
            (row.point[0] - self.query[0]).pow(2) + (row.point[1] - self.query[1]).pow(2)
        });
        let taken = Vec::from_iter(near[..8].sample(&mut self.random, count).cloned());
        self.living.retain(|row| taken.iter().all(|gone| gone.number != row.number));
        taken
    }

    fn change(&mut self, kind: usize) {
        let count = self.random.random_range(1..=3);
        let line = if kind < 2 {
            let (mut rows, old) = (self.draw(count + 1, 4), self.take_near(count * kind));
            rows.iter_mut().zip(old).for_each(|(row, old)| row.id = old.id);
            self.living.extend(rows.clone());
            format!(
                "upload {} --dataset t --append --keep-order {}",
                self.deployment.file(&csv(&rows)),
                ["", "--update"][kind]
            )
        } else {
            let (ids, numbers): (Vec<_>, Vec<_>) = self
                .take_near(count)
                .into_iter()
                .map(|row| (row.id, row.number.to_string()))
                .unzip();
            match kind {
                2 => format!("remove t {}", ids.join(" ")),
                3 => format!("remove t --rows {}", numbers.join(",")),
                _ => format!("remove t --ids {}", self.deployment.file(&ids.join("\r\n"))),
            }
        };
        let outcome = self.deployment.alice(&line);
        let told = outcome
            .stderr
            .rsplit_once("now has ")
            .unwrap_or_else(|| panic!("{}", outcome.stderr))
            .1;
        assert!(
            outcome.ok().is_empty()
                && told.replace(',', "").starts_with(&format!("{} rows", self.living.len()))
        );
    }

    fn check(&self, asked: &str) {
        let (rows, (command, flags)) = (self.candidates(), asked.split_once(' ').unwrap());
        let [file, query] = [&csv(&rows), "x,y\n200,200\n"].map(|text| self.deployment.file(text));
        let answer = self.deployment.bob(&format!("{asked} {query}"));
        let plain =
            format!("plain {file} {query} {ENCODING} {}", flags.replace("--protocol paillier", ""));
        if command == "classify" {
            return assert_eq!(answer.ok(), self.deployment.ppknn(&plain).ok(), "{asked}");
        }
        let plain = self.deployment.ppknn(&format!("{plain} --neighbours"));
        let (places, rest) = split_numbers(plain.ok());
        let numbers = Vec::from_iter(places.into_iter().map(|place| rows[place - 1].number));
        assert!(rest[0].ends_with(&format!(" é{}", numbers[0])));
        assert_eq!(split_numbers(answer.ok()), (numbers, rest));
    }

    fn run(&mut self, steps: usize, more: &[&str]) {
        let usual = ["classify -k 1", "classify -k 9 --votes", "classify --weights distance"];
        for (step, asked) in usual.iter().chain(more).cycle().take(steps).enumerate() {
            let kind = if step < 5 { 4 - step } else { self.random.random_range(0..5) };
            self.change(kind);
            self.check("neighbours -k 7");
            self.check(asked);
            if step == 6 {
                self.deployment.daemons().into_iter().for_each(|daemon| daemon.restart());
            }
        }
    }
}

#[test]
fn a_small_table_lives_under_both_protocols() {
    Model::upload(1, 40, &[], "").run(12, &["classify -k 3 --votes --protocol paillier"]);
}

#[test]
fn a_table_in_shards_lives() {
    Model::upload(2, 5000, &[("shard_rows", 2000)], "--protocol shares")
        .run(10, &["classify -k 150 --votes"]);
}

#[test]
fn a_table_with_an_index_lives() {
    let mut model = Model::upload(3, 30_000, &[], "--index --recall 0.999");
    assert!(model.index.is_some());
    model.run(10, &[]);
}

#[test]
fn a_wrong_id_or_a_long_value_is_refused_by_its_row_and_changes_nothing() {
    let mut model = Model::upload(4, 12, &[], "--protocol shares");
    let (deployment, before) = (&model.deployment, model.deployment.manifest("t").current);
    let upload = |rows: &str, flags: &str| {
        deployment.alice(&format!(
            "upload {} {flags}",
            deployment.file(&format!("id,x,y,note,class\n{rows}"))
        ))
    };
    let (new, append) = (&format!("--dataset t --replace {ENCODING}")[..], "--dataset t --append");
    for flags in [new, append] {
        upload("a,1,1,n,low\n,2,2,n,mid\n", flags)
            .fails(2, "line 3, column \"id\": the row has no id");
        upload("7,1,1,n,low\nb,2,2,n,mid\n7.0,3,3,n,mid\n", flags)
            .fails(2, "\"7\" is the id of line 2 too");
        upload(&format!("a,1,1,n,low\nb,2,2,{},mid\n", "é".repeat(20)), flags)
            .fails(2, "line 3: the returned text has 41 bytes");
    }
    upload("a,1,1,n,low\nP-3,2,2,n,mid\n", append).fails(2, "data row 2 has the id \"P-3\"");
    upload("a,1,1,n,low\n", "--dataset t --update").fails(2, "--append");
    deployment
        .alice(&format!("upload {} {append}", deployment.file("x,y,class\n1,1,low\n")))
        .fails(2, "lack column \"id\"");
    deployment
        .alice("remove t P-1 P-13")
        .fails(2, "no row with the id \"P-13\", so nothing was removed");
    for number in [0, 13, u64::MAX] {
        deployment
            .alice(&format!("remove t --rows 1,{number}"))
            .fails(2, &format!("no row {number}"));
    }
    deployment.alice("remove t --rows 1,2,3,4,5,6,7,8,9,10,11,12").fails(2, "alice-cli delete t");
    deployment
        .alice(&format!("remove t --ids {}", deployment.file("a,b\nP-1,2\n")))
        .fails(2, "none is named \"id\"");
    assert_eq!(deployment.manifest("t").current, before);

    let listed = deployment.file("why;ID\nasked;P-1\nagain;P-1\n");
    assert!(deployment.alice(&format!("remove t --ids {listed}")).stderr.contains("Erased 1 row "));
    deployment.alice("remove t P-1").fails(2, "removed before");
    deployment.bob("classify -k 12 --query 1,1").fails(2, "only 11 rows");
    model.living.remove(0);
    model.check("neighbours -k 11");
}

#[test]
fn a_mirror_changes_with_the_main_deployment_or_neither_does() {
    let (main, mirror) = (Deployment::start(), Deployment::start());
    let [alice, bob] =
        ["alice", "bob"].map(|party| format!("--mirror {}", mirror.config(party).display()));
    let upload = |rows: &str, flags: &str| {
        let file = main.file(&format!("id,x,y,note,class\n{rows}"));
        main.alice(&format!("upload {file} --dataset t {flags} {alice}")).ok().len()
    };
    upload(
        "a,1,1,old,low\nb,2,1,two,mid\nc,9,9,far,mid\nd,3,1,end,low\n",
        &format!("{ENCODING} {QUICK_KEY} --allow-neighbours"),
    );
    upload("a,1,1,new,mid\n", "--append --update");
    main.alice(&format!("remove t b {alice}")).ok();
    assert_eq!(
        main.bob(&format!("neighbours -k 2 --query 1,1 {bob}")).ok(),
        "1\t5\t0\tmid\ta\tnew\n1\t4\t2\tlow\td\tend\n"
    );

    mirror.alice("remove t c").ok();
    main.alice(&format!("remove t c {alice}"))
        .fails(2, "in the mirror: dataset \"t\" has no row with the id \"c\"");
    main.alice(&format!("remove t c {alice}")).fails(2, "from each alone");
    assert!(main.bob("neighbours -k 1 --query 9,9").ok().ends_with("\tc\tfar\n"));
}
