// Stresses strings by index, and a table: edit distance.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func distance(a, b string) int {
	var previous []int
	for j := 0; j <= len(b); j++ {
		previous = append(previous, j)
	}
	for i := 1; i <= len(a); i++ {
		current := []int{i}
		for j := 1; j <= len(b); j++ {
			swap := previous[j-1]
			if a[i-1] != b[j-1] {
				swap++
			}
			current = append(current, min(swap, min(previous[j], current[j-1])+1))
		}
		previous = current
	}
	return previous[len(b)]
}

func word(seed int) string {
	text := ""
	for i := 0; i < 120; i++ {
		text += string("acgt"[(seed*(i+3)+i*i/5)%4])
	}
	return text
}

func run(pairs int) {
	total := 0
	for i := 0; i < pairs; i++ {
		total += distance(word(i), word(i*7+1))
	}
	fmt.Println(total)
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	run(size)
}
