//! Calendar fields and time zones. The zone database is built in.

mod layout;

use crate::convert::{failed, record};
use gebc_runtime::{Dict, Error, Result, Str, natives};
use jiff::civil::Date;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ZonedDateTime};

fn zoned(timestamp: i64, zone: &str) -> Result<ZonedDateTime> {
    let zone = match zone {
        "UTC" | "" => TimeZone::UTC,
        name => TimeZone::get(name).map_err(|_| Error::runtime(format!("unknown time zone {name}")))?,
    };
    Ok(Timestamp::from_second(timestamp).map_err(failed("datetime"))?.to_zoned_datetime(zone))
}

fn parse_with(codes: &str, text: &str) -> std::result::Result<i64, jiff::Error> {
    let mut fields = BrokenDownTime::parse(codes, text)?;
    if fields.year().is_none() {
        fields.set_year(Some(0))?;
    }
    if fields.day_of_year().is_none() {
        fields.set_month(fields.month().or(Some(1)))?;
        fields.set_day(fields.day().or(Some(1)))?;
    }
    Ok(fields
        .offset()
        .unwrap_or(Offset::UTC)
        .to_timestamp(fields.to_datetime()?.with().subsec_nanosecond(0).build()?)?
        .as_second())
}

natives! { "datetime";
    fn make(year: i64, month: i64, day: i64, hour: i64, minute: i64, second: i64) -> Result<i64> {
        let [year, month, day, hour, minute, second] = [year, month, day, hour, minute, second].map(i128::from);
        let out_of_range = || Error::runtime("datetime: the year must be from -9999 to 9999");
        let months = year * 12 + month - 1;
        let year = months.div_euclid(12).try_into().map_err(|_| out_of_range())?;
        let first = Date::new(year, months.rem_euclid(12) as i8 + 1, 1).map_err(|_| out_of_range())?;
        let start = i128::from(first.duration_since(Date::constant(1970, 1, 1)).as_secs());
        (start + (((day - 1) * 24 + hour) * 60 + minute) * 60 + second).try_into().map_err(|_| out_of_range())
    }

    fn fields_of(timestamp: i64, zone: Str) -> Result<Dict> {
        let moment = zoned(timestamp, &zone)?;
        record([
            ("day", i32::from(moment.day()).into()),
            ("hour", i32::from(moment.hour()).into()),
            ("minute", i32::from(moment.minute()).into()),
            ("month", i32::from(moment.month()).into()),
            ("second", i32::from(moment.second()).into()),
            ("timestamp", timestamp.into()),
            ("weekday", i32::from(moment.weekday().to_sunday_zero_offset()).into()),
            ("year", i32::from(moment.year()).into()),
            ("zone", zone.into()),
        ])
    }

    fn zone_offset(timestamp: i64, zone: Str) -> Result<i32> { Ok(zoned(timestamp, &zone)?.offset().seconds()) }

    fn render(timestamp: i64, layout: Str, zone: Str) -> Result<String> {
        let moment = zoned(timestamp, &zone)?;
        let codes = layout::codes(&layout, layout::Use::Writing, moment.offset() == Offset::UTC)?;
        strtime::format(codes, &moment).map_err(failed("datetime.format"))
    }

    fn parse(text: Str, layout: Str) -> Result<i64> {
        let codes = layout::codes(&layout, layout::Use::Reading(&text), text.ends_with('Z'))?;
        parse_with(&codes, &text).map_err(failed(&format!("cannot parse {:?} as {:?}", text.as_str(), layout.as_str())))
    }
}
