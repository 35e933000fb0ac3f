//! The parts of a joint program.
//!
//! A *joint* program holds several programs, its *parts*, so that the modules which they share are checked and
//! compiled once. No part may be able to tell that the others are there.

/// Modules are named by their index in `Loaded::modules`. A program that is not joint has no parts.
#[derive(Default)]
pub struct Parts {
    /// The modules of each part, in the order that they start: `core` first, the entry last.
    orders: Vec<Vec<usize>>,
    /// Where each module stands in those orders.
    places: Vec<Vec<Place>>,
}

#[derive(Clone, Copy)]
struct Place {
    part: u32,
    position: u32,
}

impl Parts {
    pub(super) fn new(orders: Vec<Vec<usize>>, module_count: usize) -> Parts {
        let mut places = vec![Vec::new(); module_count];
        for (part, order) in (0..).zip(&orders) {
            for (position, &module) in (0..).zip(order) {
                places[module].push(Place { part, position });
            }
        }
        Parts { orders, places }
    }

    pub fn is_joint(&self) -> bool {
        !self.orders.is_empty()
    }

    pub fn orders(&self) -> &[Vec<usize>] {
        &self.orders
    }

    /// The parts that hold a module.
    pub fn holding(&self, module: usize) -> impl Iterator<Item = usize> {
        self.places_of(module).iter().map(|place| place.part as usize)
    }

    /// Whether every part that holds `module` holds `other` too.
    pub fn is_always_with(&self, module: usize, other: usize) -> bool {
        self.places_of(module).iter().all(|place| self.position(other, place.part).is_some())
    }

    /// Whether every part that holds `module` starts `other` no later.
    pub fn is_always_after(&self, module: usize, other: usize) -> bool {
        let follows = |place: &Place| self.position(other, place.part).is_some_and(|found| found <= place.position);
        self.places_of(module).iter().all(follows)
    }

    fn places_of(&self, module: usize) -> &[Place] {
        self.places.get(module).map_or(&[], Vec::as_slice)
    }

    fn position(&self, module: usize, part: u32) -> Option<u32> {
        let places = self.places_of(module);
        let index = places.binary_search_by_key(&part, |place| place.part).ok()?;
        Some(places[index].position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_module_can_count_only_on_what_all_its_parts_hold() {
        let parts = Parts::new(vec![vec![0, 1, 2, 3], vec![0, 2, 1, 4]], 5);
        assert!(parts.is_always_with(1, 2) && !parts.is_always_with(1, 3));
        assert!(parts.is_always_after(3, 2) && !parts.is_always_after(2, 1));
        assert_eq!(parts.holding(4).collect::<Vec<_>>(), [1]);
        assert!(Parts::default().is_always_after(1, 2));
    }
}
