// Stresses sorting ints, with and without a comparator, and sorting strings.
package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
)

func main() {
	count, _ := strconv.Atoi(os.Args[1])
	var numbers []int
	for state := 7; len(numbers) < count; {
		state = state * 48271 % 2147483647
		numbers = append(numbers, state)
	}
	rising, falling := slices.Clone(numbers), slices.Clone(numbers)
	slices.Sort(rising)
	slices.SortFunc(falling, func(a, b int) int { return b - a })
	var words []string
	for _, number := range numbers[:count/4] {
		words = append(words, "w"+strconv.Itoa(number))
	}
	slices.Sort(words)
	fmt.Println(rising[count/3], falling[count/3], words[count/8])
}
