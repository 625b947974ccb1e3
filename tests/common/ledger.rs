//! Tokens whose every instance is accounted for.

use super::{Setup, until};
use std::collections::HashSet;
use std::sync::{Arc, Mutex};

/// What a token's `Clone` and `Drop` are about to do.
type Hook = Box<dyn Fn(i64) + Send + Sync>;

/// Knows which of its tokens, clones included, are alive.
#[derive(Clone, Default)]
pub struct Ledger(Arc<Shared>);

#[derive(Default)]
struct Shared {
    books: Mutex<Books>,
    on_clone: Option<Hook>,
    on_drop: Option<Hook>,
}

#[derive(Default)]
struct Books {
    made: u64,
    alive: HashSet<u64>,
    dropped_twice: usize,
    cloned_dead: usize,
}

impl Ledger {
    /// Calls `hook` with a token's value before it is cloned.
    pub fn on_clone(hook: impl Fn(i64) + Send + Sync + 'static) -> Self {
        Self(Arc::new(Shared { on_clone: Some(Box::new(hook)), ..Shared::default() }))
    }

    /// Calls `hook` with a token's value once its drop is recorded.
    pub fn on_drop(hook: impl Fn(i64) + Send + Sync + 'static) -> Self {
        Self(Arc::new(Shared { on_drop: Some(Box::new(hook)), ..Shared::default() }))
    }

    pub fn token(&self, value: i64) -> Counted {
        let mut books = self.0.books.lock().unwrap();
        let id = books.made;
        books.made += 1;
        books.alive.insert(id);
        Counted { value, id, ledger: self.clone() }
    }

    pub fn made(&self) -> u64 {
        self.0.books.lock().unwrap().made
    }

    /// How many tokens are alive. Panics if one was used after its drop.
    #[track_caller]
    pub fn alive(&self) -> usize {
        let books = self.0.books.lock().unwrap();
        let (alive, faults) = (books.alive.len(), (books.dropped_twice, books.cloned_dead));
        drop(books);
        assert_eq!(faults, (0, 0), "tokens dropped twice, and cloned after their drop");
        alive
    }

    /// After a successful `join`: no token is left, except for a while with a late worker.
    #[track_caller]
    pub fn assert_settled(&self, setup: Setup) {
        if setup.may_replay() {
            self.assert_settles();
        } else {
            assert_eq!(self.alive(), 0, "tokens outlive `join`");
        }
    }

    #[track_caller]
    pub fn assert_settles(&self) {
        until(|| self.alive() == 0);
    }
}

pub struct Counted {
    pub value: i64,
    id: u64,
    ledger: Ledger,
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        let shared = &self.ledger.0;
        shared.on_clone.iter().for_each(|hook| hook(self.value));
        let mut books = shared.books.lock().unwrap();
        books.cloned_dead += usize::from(!books.alive.contains(&self.id));
        drop(books);
        self.ledger.token(self.value)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        let shared = &self.ledger.0;
        let mut books = shared.books.lock().unwrap();
        books.dropped_twice += usize::from(!books.alive.remove(&self.id));
        drop(books);
        shared.on_drop.iter().for_each(|hook| hook(self.value));
    }
}
