//! Tells a unit or a type from a column's name.

/// Symbols that take a metric prefix.
const SYMBOLS: &str =
    "m g s l L A V W Wh J N Pa Hz K mol M bar eV B bit cal T F Ω ohm S Gy Sv Bq U IU eq Eq";
const PREFIXES: [&str; 13] = ["", "k", "c", "m", "d", "h", "µ", "μ", "u", "n", "p", "M", "G"];
const WORDS: &str = "% ‰ $ € £ ¥ c deg degc degf degree celsius fahrenheit kelvin rad in inch inche ft feet \
    foot yd mi mile lb oz pound ton tonne gram kilogram metre meter centimetre centimeter millimetre \
    millimeter litre liter gal ha acre sec second min minute h hr hour d day wk week mo month y yr year \
    mph kph kmh knot rpm bpm psi atm mmhg ppm ppb db lux hp mpg cc usd eur gbp chf jpy cad dollar euro \
    pct percent count pc piece point unit none unitless dimensionless au ntu psu utc \
    int integer float double real numeric number dbl num decimal str string text chr char varchar object \
    bool boolean category categorical factor nominal date datetime continuous discrete";

pub(super) fn is_unit(text: &str) -> bool {
    let is_enclosed =
        matches!(text.as_bytes(), [b'(', .., b')'] | [b'[', .., b']'] | [b'<', .., b'>']);
    // `kg/m^2`, `m s-1` and `int64` are made of such words.
    let is_mark = |c: char| c.is_numeric() || "/*·^-⁻. _".contains(c);
    let mut parts =
        text.split(is_mark).filter(|part| !part.is_empty() && *part != "per").peekable();
    is_enclosed || text.contains('°') || (parts.peek().is_some() && parts.all(is_simple))
}

fn is_simple(word: &str) -> bool {
    let is_symbol =
        |symbol: &str| word.strip_suffix(symbol).is_some_and(|prefix| PREFIXES.contains(&prefix));
    let lower = word.to_lowercase();
    let is_word = |known: &str| known == lower || Some(known) == lower.strip_suffix('s');
    SYMBOLS.split(' ').any(is_symbol) || WORDS.split_whitespace().any(is_word)
}
