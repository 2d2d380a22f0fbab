//! Dates, times and durations. SPARQL asks only for `xsd:dateTime`, but real data has the others as often.

use std::cmp::Ordering;

use oxsdatatypes::{Date, DateTime, DayTimeDuration, Duration, GYear, GYearMonth, Time, YearMonthDuration};

/// In the units of a position.
const DAY: i128 = 86_400 * 10_i128.pow(18);
/// XSD compares two durations by adding them to the first day of each of these months.
const REFERENCE_MONTHS: [(i128, i128); 4] = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)];

#[derive(Clone, Copy, Debug)]
pub enum Calendar {
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    YearMonth(GYearMonth),
    Year(GYear),
    Duration(Duration),
}

impl Calendar {
    pub fn is_type(name: &str) -> bool {
        matches!(name, "dateTime" | "date" | "time" | "gYearMonth" | "gYear")
            || matches!(name, "duration" | "dayTimeDuration" | "yearMonthDuration")
    }

    pub fn parse(lexical: &str, name: &str) -> Option<Self> {
        Some(match name {
            "dateTime" | "dateTimeStamp" => Self::DateTime(lexical.parse().ok()?),
            "date" => Self::Date(lexical.parse().ok()?),
            "time" => Self::Time(lexical.parse().ok()?),
            "gYearMonth" => Self::YearMonth(lexical.parse().ok()?),
            "gYear" => Self::Year(lexical.parse().ok()?),
            "duration" => Self::Duration(lexical.parse().ok()?),
            "dayTimeDuration" => Self::Duration(lexical.parse::<DayTimeDuration>().ok()?.into()),
            "yearMonthDuration" => Self::Duration(lexical.parse::<YearMonthDuration>().ok()?.into()),
            _ => return None,
        })
    }

    /// A number of 10^-18 seconds that is less for the lesser of two values of one type. An instant without a time zone
    /// counts as one in UTC, and a duration has its length from the first month of reference.
    #[inline]
    pub fn position(self) -> i128 {
        let bytes = match self {
            Self::DateTime(instant) => instant.to_be_bytes(),
            Self::Date(date) => date.to_be_bytes(),
            Self::Time(time) => time.to_be_bytes(),
            Self::YearMonth(month) => month.to_be_bytes(),
            Self::Year(year) => year.to_be_bytes(),
            Self::Duration(span) => {
                let farthest = if span.years() < 0 || span.months() < 0 { i128::MIN } else { i128::MAX };
                return length(span, REFERENCE_MONTHS[0]).unwrap_or(farthest);
            }
        };
        i128::from_be_bytes(std::array::from_fn(|at| bytes[at]))
    }

    /// `None` for unlike types, and where the order depends on a time zone that only one of the two has, or on the
    /// length of a month.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::DateTime(left), Self::DateTime(right)) => left.partial_cmp(&right),
            (Self::Date(left), Self::Date(right)) => left.partial_cmp(&right),
            (Self::Time(left), Self::Time(right)) => left.partial_cmp(&right),
            (Self::YearMonth(left), Self::YearMonth(right)) => left.partial_cmp(&right),
            (Self::Year(left), Self::Year(right)) => left.partial_cmp(&right),
            (Self::Duration(left), Self::Duration(right)) => compare_durations(left, right),
            _ => None,
        }
    }

    pub fn equals(self, other: Self) -> Option<bool> {
        match (self, other) {
            (Self::Duration(left), Self::Duration(right)) => Some(left == right),
            _ if std::mem::discriminant(&self) != std::mem::discriminant(&other) => Some(false),
            _ => self.compare(other).map(Ordering::is_eq),
        }
    }
}

/// `oxsdatatypes` would walk through the days of each duration, a month at a time.
fn compare_durations(left: Duration, right: Duration) -> Option<Ordering> {
    let [first, others @ ..] = REFERENCE_MONTHS.map(|start| Some(length(left, start)?.cmp(&length(right, start)?)));
    first.filter(|_| others.iter().all(|&other| other == first))
}

/// The 10^-18 seconds that a duration lasts from the start of this month. `None` beyond five trillion years.
fn length(span: Duration, (year, month): (i128, i128)) -> Option<i128> {
    // These years start in March, so that a leap day comes last.
    let first_day = |months: i128| {
        let (year, month) = (months.div_euclid(12), months.rem_euclid(12));
        365 * year + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400) + (153 * month + 2) / 5
    };
    let (start, months) = (12 * year + month - 3, i128::from(12 * span.years() + span.months()));
    let (days, bytes) =
        (if months == 0 { 0 } else { first_day(start + months) - first_day(start) }, span.to_be_bytes());
    days.checked_mul(DAY)?.checked_add(i128::from_be_bytes(std::array::from_fn(|at| bytes[size_of::<i64>() + at])))
}
