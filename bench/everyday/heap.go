// Stresses a generic class with a comparator closure: a binary heap.
package main

import (
	"fmt"
	"os"
	"strconv"
)

type Heap[T any] struct {
	items []T
	less  func(a, b T) bool
}

func (h *Heap[T]) push(item T) {
	h.items = append(h.items, item)
	i := len(h.items) - 1
	for i > 0 && h.less(item, h.items[(i-1)/2]) {
		h.items[i] = h.items[(i-1)/2]
		i = (i - 1) / 2
	}
	h.items[i] = item
}

func (h *Heap[T]) pop() T {
	count := len(h.items) - 1
	top, moved := h.items[0], h.items[count]
	h.items = h.items[:count]
	i := 0
	for 2*i+1 < count {
		child := 2*i + 1
		if child+1 < count && h.less(h.items[child+1], h.items[child]) {
			child++
		}
		if !h.less(h.items[child], moved) {
			break
		}
		h.items[i] = h.items[child]
		i = child
	}
	if count > 0 {
		h.items[i] = moved
	}
	return top
}

func run(count int) {
	heap := &Heap[int]{less: func(a, b int) bool { return a < b }}
	state, checksum := 7, 0
	for i := 0; i < count; i++ {
		state = state * 48271 % 2147483647
		heap.push(state)
		if i%3 == 2 {
			checksum = (checksum*31 + heap.pop()) % 1000000007
		}
	}
	for len(heap.items) > 0 {
		checksum = (checksum*31 + heap.pop()) % 1000000007
	}
	fmt.Println(checksum)
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	run(size)
}
