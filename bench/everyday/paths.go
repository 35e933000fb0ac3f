// Stresses dicts and sets with int keys: breadth-first search.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func reach(graph map[int][]int, start int) int {
	depths, queue, total := map[int]int{start: 0}, []int{start}, 0
	for head := 0; head < len(queue); head++ {
		node := queue[head]
		for _, next := range graph[node] {
			if _, seen := depths[next]; !seen {
				depths[next] = depths[node] + 1
				total += depths[next]
				queue = append(queue, next)
			}
		}
	}
	return total
}

func run(searches int) {
	count, graph, totals, sum := 20000, map[int][]int{}, map[int]bool{}, 0
	for n := 0; n < count; n++ {
		graph[n] = []int{(n*7 + 1) % count, (n*13 + 5) % count, (n + 1) % count}
	}
	for start := 0; start < searches; start++ {
		totals[reach(graph, start)] = true
	}
	for total := range totals {
		sum += total
	}
	fmt.Println(sum)
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	run(size)
}
