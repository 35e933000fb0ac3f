//! The format mini-language: `[[fill]align][sign][#][0][width][,][.precision][type]`.

use gebc_runtime::{Decimal, Error, Int, List, Result, Str, Value, View, natives};
use rug::ops::Pow;
use rug::{Integer, Rational};

const MAX_WIDTH: usize = 1_000_000;
const MAX_PRECISION: usize = 50_000;

#[derive(Default)]
struct Spec {
    fill: Option<char>,
    align: Option<char>,
    sign: Option<char>,
    alternate: bool,
    zero: bool,
    width: usize,
    grouping: Option<char>,
    precision: Option<usize>,
    kind: Option<char>,
}

/// The choices are ASCII.
#[inline]
fn take(rest: &mut &str, choices: &str) -> Option<char> {
    let taken = rest.bytes().next().filter(|&first| choices.bytes().any(|choice| choice == first))?;
    *rest = &rest[1..];
    Some(taken.into())
}

fn take_number(rest: &mut &str, what: &str, limit: usize) -> Result<Option<usize>> {
    let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    *rest = after;
    match digits.parse() {
        Ok(number) if number <= limit => Ok(Some(number)),
        _ if digits.is_empty() => Ok(None),
        _ => Err(Error::runtime(format!("format {what} {digits} is past the limit of {limit}"))),
    }
}

impl Spec {
    fn parse(text: &str) -> Result<Spec> {
        let mut spec = Spec::default();
        let mut characters = text.chars();
        let first = characters.next();
        let mut rest = text;
        if characters.as_str().starts_with(['<', '>', '^', '=']) {
            (spec.fill, rest) = (first, characters.as_str());
        }
        spec.align = take(&mut rest, "<>^=");
        spec.sign = take(&mut rest, "+- ").filter(|&sign| sign != '-');
        spec.alternate = take(&mut rest, "#").is_some();
        spec.zero = take(&mut rest, "0").is_some();
        spec.take_sizes(&mut rest)?;
        spec.kind = rest.chars().next();
        if rest.chars().count() > 1 {
            return Err(Error::runtime(format!("invalid format spec \"{text}\"")));
        }
        Ok(spec)
    }

    /// The verb that follows a `%` in the style of `printf`.
    fn take_verb(rest: &mut &str) -> Result<Spec> {
        let mut spec = Spec { align: Some('>'), ..Spec::default() };
        while let Some(flag) = take(rest, "-+ #0") {
            match flag {
                '-' => spec.align = Some('<'),
                '#' => spec.alternate = true,
                '0' => (spec.zero, spec.align) = (true, None),
                sign => spec.sign = Some(sign),
            }
        }
        spec.take_sizes(rest)?;
        let verb = take(rest, "dxXobfFeEgGstv").ok_or_else(|| Error::runtime("string.format: unknown verb after %"))?;
        spec.kind = Some(if "tv".contains(verb) { 's' } else { verb });
        Ok(spec)
    }

    fn take_sizes(&mut self, rest: &mut &str) -> Result<()> {
        self.width = take_number(rest, "width", MAX_WIDTH)?.unwrap_or(0);
        self.grouping = take(rest, ",_");
        if take(rest, ".").is_some() {
            self.precision = Some(take_number(rest, "precision", MAX_PRECISION)?.unwrap_or(0));
        }
        Ok(())
    }

    fn apply(&self, value: Value) -> Result<String> {
        let mismatch = |kind, wanted| {
            Error::runtime(format!("format type \"{kind}\" expects {wanted}, got {}", value.type_name()))
        };
        match (self.kind, Number::of(value)) {
            (Some(kind @ ('d' | 'x' | 'X' | 'o' | 'b')), _) => {
                Ok(self.integer(Int::from_any(value).ok_or_else(|| mismatch(kind, "integer"))?, kind))
            }
            (Some(kind @ ('f' | 'F' | 'e' | 'E' | 'g' | 'G' | '%')), number) => {
                Ok(self.number(&self.fraction(number.ok_or_else(|| mismatch(kind, "numeric"))?, kind)?, "", 3))
            }
            (None, Some(number)) if self.precision.is_some() => Ok(self.number(&self.fraction(number, 'g')?, "", 3)),
            (None, Some(_)) => Ok(self.number(&value.display()?, "", 3)),
            (None | Some('s'), _) => {
                Ok(self.pad("", &value.display()?.slice(0..self.precision.unwrap_or(usize::MAX)), '<'))
            }
            (Some(kind), _) => Err(Error::runtime(format!("unsupported format type \"{kind}\""))),
        }
    }

    fn integer(&self, number: Int, kind: char) -> String {
        let (radix, prefix) = match kind {
            'x' => (16, "0x"),
            'X' => (16, "0X"),
            'o' => (8, "0o"),
            'b' => (2, "0b"),
            _ => (10, ""),
        };
        let mut digits = number.to_string_radix(radix);
        if kind == 'X' {
            digits.make_ascii_uppercase();
        }
        self.number(&digits, if self.alternate { prefix } else { "" }, if radix == 10 { 3 } else { 4 })
    }

    fn fraction(&self, number: Number, kind: char) -> Result<String> {
        let precision = self.precision.unwrap_or(6);
        if let Number::Float(float) = number
            && !float.is_finite()
        {
            return Ok(Value::from(float).display()?.to_string());
        }
        let text = match kind.to_ascii_lowercase() {
            'f' => number.fixed(precision)?,
            '%' => number.hundredfold().fixed(precision)? + "%",
            'e' => {
                let (mantissa, exponent) = number.scientific(precision)?;
                format!("{mantissa}e{exponent:+03}")
            }
            _ => number.general(precision.max(1))?,
        };
        Ok(if kind.is_ascii_uppercase() { text.to_ascii_uppercase() } else { text })
    }

    /// Signs, groups and pads the text of a number.
    fn number(&self, text: &str, prefix: &str, group_size: usize) -> String {
        let mut body = text;
        let lead: String = take(&mut body, "+-").or(self.sign).into_iter().chain(prefix.chars()).collect();
        let default_align = if self.zero { '=' } else { '>' };
        let Some(separator) = self.grouping else { return self.pad(&lead, body, default_align) };
        let radix = if group_size == 3 { 10 } else { 16 };
        let (whole, tail) = body.split_at(body.chars().take_while(|digit| digit.is_digit(radix)).count());
        // Zeros that fill are grouped like the digits.
        let zero_filled = self.zero && self.align.is_none() && !whole.is_empty();
        let least = if zero_filled { self.width.saturating_sub(lead.len() + tail.len()) } else { 0 };
        let mut reversed = Vec::new();
        for (index, digit) in whole.chars().rev().chain(std::iter::repeat('0')).enumerate() {
            if index >= whole.len() && reversed.len() >= least {
                break;
            }
            reversed.extend((index > 0 && index % group_size == 0).then_some(separator));
            reversed.push(digit);
        }
        self.pad(&lead, &reversed.into_iter().rev().chain(tail.chars()).collect::<String>(), default_align)
    }

    fn pad(&self, lead: &str, body: &str, default_align: char) -> String {
        let missing = self.width.saturating_sub(lead.len() + body.chars().count());
        let (before, between) = match self.align.unwrap_or(default_align) {
            '>' => (missing, 0),
            '^' => (missing / 2, 0),
            '=' => (0, missing),
            _ => (0, 0),
        };
        let fill = |count| std::iter::repeat_n(self.fill.unwrap_or(if self.zero { '0' } else { ' ' }), count);
        let mut padded = String::with_capacity(lead.len() + body.len() + missing);
        for (count, part) in [(before, lead), (between, body), (missing - before - between, "")] {
            fill(count).for_each(|fill| padded.push(fill));
            padded.push_str(part);
        }
        padded
    }
}

/// A float rounds half to even on its binary value; an exact number rounds half away from zero.
#[derive(Clone, Copy)]
enum Number {
    Float(f64),
    Exact(Decimal),
}

impl Number {
    fn of(value: Value) -> Option<Number> {
        match value.view() {
            View::Float(number) => Some(Number::Float(number)),
            View::Int(number) => Some(Number::Exact(Decimal::from_int(number))),
            View::Decimal(number) => Some(Number::Exact(number)),
            _ => None,
        }
    }

    fn hundredfold(self) -> Number {
        match self {
            Number::Float(number) => Number::Float(number * 100.0),
            Number::Exact(number) => Number::Exact(Decimal::from_rug(&(number.to_rug() * 100u32))),
        }
    }

    fn fixed(self, places: usize) -> Result<String> {
        match self {
            Number::Float(number) => Ok(short_fixed(number, places).unwrap_or_else(|| format!("{number:.places$}"))),
            Number::Exact(number) => number.format(places),
        }
    }

    /// A mantissa with one digit before its point, and the power of ten.
    fn scientific(self, places: usize) -> Result<(String, i32)> {
        let exact = match self {
            Number::Exact(number) => number.to_rug(),
            Number::Float(number) => {
                let text = format!("{number:.places$e}");
                let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
                return Ok((mantissa.to_owned(), exponent.parse().unwrap_or(0)));
            }
        };
        let digit_count = |number: &Integer| number.as_abs().to_string().len() as i32;
        let mut exponent = if exact == 0 { 0 } else { digit_count(exact.numer()) - digit_count(exact.denom()) };
        let scaled = |exponent: i32| &exact / Rational::from(10).pow(exponent);
        if exact != 0 && scaled(exponent).abs() < 1 {
            exponent -= 1;
        }
        let mantissa = |exponent| Decimal::from_rug(&scaled(exponent)).format(places);
        let text = mantissa(exponent)?;
        let carried = text.trim_start_matches('-').starts_with("10");
        Ok(if carried { (mantissa(exponent + 1)?, exponent + 1) } else { (text, exponent) })
    }

    fn general(self, digits: usize) -> Result<String> {
        fn trimmed(text: &str) -> &str {
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
        }
        let (mantissa, exponent) = self.scientific(digits - 1)?;
        if (-4..digits as i32).contains(&exponent) {
            return Ok(trimmed(&self.fixed((digits as i32 - 1 - exponent) as usize)?).to_owned());
        }
        Ok(format!("{}e{exponent:+03}", trimmed(&mantissa)))
    }
}

/// A float of everyday size to a few places, in exact arithmetic on machine words.
fn short_fixed(number: f64, places: usize) -> Option<String> {
    let bits = number.abs().to_bits();
    let shift = 1075u64.checked_sub(bits >> 52).filter(|shift| (1..128).contains(shift) && places <= 18)?;
    let scale = 10u64.pow(places as u32);
    let scaled = u128::from(bits & ((1 << 52) - 1) | 1 << 52) * u128::from(scale);
    let (below, rest, half) = (scaled >> shift, scaled & ((1 << shift) - 1), 1 << (shift - 1));
    let rounded = u64::try_from(below + u128::from(rest > half || (rest == half && below & 1 == 1))).ok()?;
    let mut text = String::with_capacity(24);
    text.extend((number < 0.0).then_some('-'));
    text.push_str(itoa::Buffer::new().format(rounded / scale));
    if places > 0 {
        // The scale's leading 1 keeps the zeros after the point.
        text.push('.');
        text.push_str(&itoa::Buffer::new().format(rounded % scale + scale)[1..]);
    }
    Some(text)
}

fn fill_template(template: &str, values: List) -> Result<String> {
    let marker = if template.contains("{}") { "{}" } else { "%" };
    let (mut text, mut rest, mut values) = (String::new(), template, values.iter());
    while let Some((before, after)) = rest.split_once(marker) {
        text.push_str(before);
        rest = after;
        if marker == "%" && take(&mut rest, "%").is_some() {
            text.push('%');
            continue;
        }
        let spec = if marker == "%" { Spec::take_verb(&mut rest)? } else { Spec::default() };
        text.push_str(&spec.apply(values.next().ok_or_else(|| Error::runtime("string.format: too few values"))?)?);
    }
    Ok(text + rest)
}

natives! { "core";
    fn format_value(value: Value, spec: Str) -> Result<String> { Spec::parse(&spec)?.apply(value) }
}

natives! { "core.string";
    fn format(template: Str, values: List) -> Result<String> { fill_template(&template, values) }
}
