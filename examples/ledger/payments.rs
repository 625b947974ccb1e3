//! What a client asks for, and the look-up that turns it into an entry.

use std::str::FromStr;
use std::time::Duration;

/// An account, and an amount in euro cents.
pub type Entry = (String, i64);

pub struct Payment {
    account: String,
    cents: i32,
    currency: Currency,
}

#[derive(Clone, Copy)]
enum Currency {
    Euro,
    Pound,
    Dollar,
}

impl FromStr for Payment {
    type Err = &'static str;

    fn from_str(line: &str) -> Result<Self, Self::Err> {
        let [account, cents, currency] = Vec::from_iter(line.split_whitespace())[..] else {
            return Err("expected ACCOUNT CENTS CURRENCY");
        };
        if !account.chars().all(char::is_alphanumeric) {
            return Err("an account has only letters and digits");
        }
        let cents = cents.parse().map_err(|_| "the amount is whole cents, below 2^31")?;
        let currency = match currency.to_uppercase().as_str() {
            "EUR" => Currency::Euro,
            "GBP" => Currency::Pound,
            "USD" => Currency::Dollar,
            _ => return Err("the currency is EUR, GBP or USD"),
        };
        Ok(Payment { account: account.to_owned(), cents, currency })
    }
}

impl Payment {
    pub async fn into_entry(self) -> Entry {
        let rate = look_up_rate(self.currency).await;
        (self.account, i64::from(self.cents) * rate / 100)
    }
}

/// The euro cents in one unit. It stands for a call to another service, and takes as long.
async fn look_up_rate(currency: Currency) -> i64 {
    tokio::time::sleep(Duration::from_millis(20)).await;
    match currency {
        Currency::Euro => 100,
        Currency::Pound => 115,
        Currency::Dollar => 90,
    }
}
