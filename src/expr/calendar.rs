//! The casts, the arithmetic and the functions of dates, times and durations.

use oxsdatatypes::{Date, DateTime, DayTimeDuration, Duration, GYear, GYearMonth, Time, YearMonthDuration};

use super::value::Value;
use crate::model::Calendar;
use crate::sparql::{Function, Operator};

impl Calendar {
    pub fn of(value: &Value<'_>) -> Option<Self> {
        value.as_xsd().and_then(|(lexical, name)| Self::parse(lexical, name))
    }

    /// The value as the type with this name, where XPath allows that cast.
    pub fn cast(self, name: &str) -> Option<Value<'static>> {
        let date = || match self {
            Self::DateTime(instant) => Date::try_from(instant).ok(),
            Self::Date(date) => Some(date),
            _ => None,
        };
        let lexical = match (self, name) {
            (Self::DateTime(instant), "dateTime") => instant.to_string(),
            (Self::Date(date), "dateTime") => DateTime::try_from(date).ok()?.to_string(),
            (_, "date") => date()?.to_string(),
            (Self::DateTime(instant), "time") => Time::from(instant).to_string(),
            (Self::Time(time), "time") => time.to_string(),
            (Self::YearMonth(month), "gYearMonth") => month.to_string(),
            (_, "gYearMonth") => GYearMonth::from(date()?).to_string(),
            (Self::Year(year), "gYear") => year.to_string(),
            (_, "gYear") => GYear::try_from(date()?).ok()?.to_string(),
            (Self::Duration(span), "duration") => span.to_string(),
            // Each of these drops the part that its type cannot hold.
            (Self::Duration(span), "dayTimeDuration") => {
                DayTimeDuration::try_from(span.checked_sub(months(span))?).ok()?.to_string()
            }
            (Self::Duration(span), "yearMonthDuration") => months(span).to_string(),
            _ => return None,
        };
        Some(Value::xsd(lexical, name))
    }

    pub fn apply(self, operator: Operator, other: Self) -> Option<Value<'static>> {
        let elapsed = |span: Option<DayTimeDuration>| Some(Value::xsd(span?, "dayTimeDuration"));
        match (self, operator, other) {
            (Self::DateTime(left), Operator::Subtract, Self::DateTime(right)) => elapsed(left.checked_sub(right)),
            (Self::Date(left), Operator::Subtract, Self::Date(right)) => elapsed(left.checked_sub(right)),
            (Self::Time(left), Operator::Subtract, Self::Time(right)) => elapsed(left.checked_sub(right)),
            (_, Operator::Subtract, Self::Duration(span)) => self.add(span.checked_neg()?),
            (_, Operator::Add, Self::Duration(span)) => self.add(span),
            (Self::Duration(span), Operator::Add, _) => other.add(span),
            _ => None,
        }
    }

    fn add(self, span: Duration) -> Option<Value<'static>> {
        match self {
            Self::DateTime(instant) => Some(Value::xsd(instant.checked_add_duration(span)?, "dateTime")),
            Self::Date(date) => Some(Value::xsd(date.checked_add_duration(span)?, "date")),
            Self::Time(time) => Some(Value::xsd(time.checked_add_duration(span)?, "time")),
            Self::Duration(own) => {
                let sum = own.checked_add(span)?;
                Some(match (DayTimeDuration::try_from(sum), YearMonthDuration::try_from(sum)) {
                    (Ok(sum), _) => Value::xsd(sum, "dayTimeDuration"),
                    (_, Ok(sum)) => Value::xsd(sum, "yearMonthDuration"),
                    _ => Value::xsd(sum, "duration"),
                })
            }
            Self::YearMonth(_) | Self::Year(_) => None,
        }
    }

    /// `YEAR` and its like, where the value has that part.
    pub fn part(self, function: &Function) -> Option<Value<'static>> {
        let time = || match self {
            Self::DateTime(instant) => Some(Time::from(instant)),
            Self::Time(time) => Some(time),
            _ => None,
        };
        let (year, month, day, zone) = match self {
            Self::DateTime(at) => (Some(at.year()), Some(at.month()), Some(at.day()), at.timezone_offset()),
            Self::Date(at) => (Some(at.year()), Some(at.month()), Some(at.day()), at.timezone_offset()),
            Self::Time(at) => (None, None, None, at.timezone_offset()),
            Self::YearMonth(at) => (Some(at.year()), Some(at.month()), None, at.timezone_offset()),
            Self::Year(at) => (Some(at.year()), None, None, at.timezone_offset()),
            Self::Duration(_) => return None,
        };
        Some(match function {
            Function::Year => Value::integer(year?),
            Function::Month => Value::integer(month?),
            Function::Day => Value::integer(day?),
            Function::Hours => Value::integer(time()?.hour()),
            Function::Minutes => Value::integer(time()?.minute()),
            Function::Seconds => Value::Number(time()?.second().into()),
            Function::Timezone => Value::xsd(DayTimeDuration::from(zone?), "dayTimeDuration"),
            Function::Tz => Value::String(zone.map(|zone| zone.to_string()).unwrap_or_default().into()),
            _ => return None,
        })
    }
}

fn months(span: Duration) -> YearMonthDuration {
    YearMonthDuration::new(12 * span.years() + span.months())
}
