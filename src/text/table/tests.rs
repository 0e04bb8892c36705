//! Tables as people and testing machines save them.

use super::*;

fn columns(text: &str) -> Result<Vec<Vec<f64>>> {
    let table = Table::parse(text, "data.csv")?;
    table
        .numeric_columns()
        .into_iter()
        .map(|column| table.numbers(column))
        .collect()
}

#[test]
fn tables_as_people_save_them_give_the_same_numbers() {
    let tables = [
        "u,load\n0.5,-2\n1.25,3e3\n",
        "Beam 3, series A\n\nU [mm];Load (N)\n0,5;-2\n;\n1,25;3,0E3;\n",
        "sep=;\nsize;100;200\nu;load\nmm;N\n0.5;-2\n1.25;3000",
        "\"u\",\"load\"\n\"0,5\",\"-2\"\n\"1,25\",\"3000\"\n",
        "u\tLOAD\tremark\n0,5\t-2\n1,25\t3000\tit cracked\n",
        "# by hand\n# u [mm]  load [N]\n  5.0D-1  -2 # first\n\n  1.25  3.0d+3\n",
        "u;load\n0,5;-2\n1,25;3.000\n",
        "u;load\n0,5;-2,00\n1,25;3 000,00\n",
        "u\tload\n0.5\t-2\n1.25\t3,000.0\n",
        "u\tload\n0.5\t-2\n1.25\t3'000\n",
        "u,load\n0.5,-2\n1.25,\"3,000\"\n",
        "u_mm,load_N,remark\nmm,N\n0.5,-2,a\n1.25,3000,b\n",
        "* by hand\n/ in mm\nheader: u load\n0.5 -2\n* later\n1.25 3000\n",
        "# u, load\n# in two rows\n0.5\t\t-2\n1.25\t\t3000\n",
        "name, u, load\na, 0.5, -2\nb, 1.25, 3000\n",
    ];
    for text in tables {
        assert_eq!(
            columns(text).unwrap(),
            [[0.5, 1.25], [-2.0, 3000.0]],
            "{text}"
        );
        let table = Table::parse(text, "").unwrap();
        assert_eq!(
            table.find(&["load"]),
            Some(table.numeric_columns()[1]),
            "{text}"
        );
    }
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_with_its_line() {
    for (text, message) in [
        ("u\tf\n1\t1,250\n2\t2,500\n", ":2: `1,250` is ambiguous"),
        (
            "u;f\n0,5;1.25\n1,5;2\n",
            ":2: `0,5` has a decimal comma, but `1.25` on line 2",
        ),
        ("u;f\n1,500;1.250\n", ":2: `1,500` is ambiguous"),
        ("u,f\n1,2\n3,4\nMean,3\n", ":4: `Mean,3` interrupts"),
        ("u,f\n0,5,1,25\n1,5,2,25\n", ":2: this row has 4 cells"),
        (
            "u,f\nabout 1,2\n3,4\n5,6\n",
            ":2: `about 1` under `u` is not",
        ),
        ("u,f\n1,2\n#N/A,4\n5,6\n", ":3: `#N/A` under `u`"),
        ("u,f\n1,2\n3,4\n5", ":4: there is no value for `f`"),
        ("u,f\n1,2\nu,f\n3,4\n5,6\n", ":3: `u,f` interrupts"),
        ("u,f\n", ": no line holds two"),
    ] {
        let error = columns(text).unwrap_err().to_string();
        assert!(error.starts_with(&format!("data.csv{message}")), "{error}");
    }
}

#[test]
fn a_decimal_comma_beside_a_space_is_no_thousands_separator() {
    assert_eq!(
        columns("0,5 100,25\n1,5 200,5\n").unwrap(),
        [[0.5, 1.5], [100.25, 200.5]]
    );
}

#[test]
fn the_longest_table_is_found_among_others_and_across_repeated_headings() {
    let results = "Results\nNo,Peak,At\n,N,mm\n1,30,3\n\nSpecimen,1\n";
    let head = "Time,Travel,Load\ns,mm,N\n";
    let text = format!(
        "{results}{head}0,0,0\n1,1,10\n\nTaken at,6.1\n{head}2,2,20\n3,3,30\nMean,1.5,15\nEnd\n"
    );
    let table = Table::find_in(&text, "", None).unwrap();
    assert_eq!(table.numbers(2).unwrap(), [0.0, 10.0, 20.0, 30.0]);
    assert_eq!(
        (table.blocks, &table.passed_over[..]),
        (2, &[4..=4, 17..=17][..])
    );
    assert_eq!(table.find(&["Load (N)"]), Some(2));

    for gap in ["paused", "#N/A,#N/A", "nan,nan"] {
        let text = format!("u,f\n1,2\n{gap}\n3,4\n5,6\n");
        let error = Table::find_in(&text, "data", None).unwrap_err().to_string();
        assert!(error.starts_with("data:3:"), "{error}");
    }
}
