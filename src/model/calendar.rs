//! Dates, times and durations. SPARQL asks only for `xsd:dateTime`, but real data has the others as often.

use std::cmp::Ordering;

use oxsdatatypes::{Date, DateTime, DayTimeDuration, Duration, GYear, GYearMonth, Time, YearMonthDuration};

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

    /// `None` for unlike types, and where the order depends on a time zone that only one of the two has.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::DateTime(left), Self::DateTime(right)) => left.partial_cmp(&right),
            (Self::Date(left), Self::Date(right)) => left.partial_cmp(&right),
            (Self::Time(left), Self::Time(right)) => left.partial_cmp(&right),
            (Self::YearMonth(left), Self::YearMonth(right)) => left.partial_cmp(&right),
            (Self::Year(left), Self::Year(right)) => left.partial_cmp(&right),
            (Self::Duration(left), Self::Duration(right)) => left.partial_cmp(&right),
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
