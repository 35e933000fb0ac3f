// Stresses untyped nested lists: the game of life on a torus.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func step(grid [][]int, size int) [][]int {
	var next [][]int
	for y := 0; y < size; y++ {
		var row []int
		for x := 0; x < size; x++ {
			around := -grid[y][x]
			for dy := -1; dy <= 1; dy++ {
				for dx := -1; dx <= 1; dx++ {
					around += grid[(y+dy+size)%size][(x+dx+size)%size]
				}
			}
			cell := 0
			if around == 3 || (around == 2 && grid[y][x] == 1) {
				cell = 1
			}
			row = append(row, cell)
		}
		next = append(next, row)
	}
	return next
}

func run(turns int) {
	size := 96
	grid := make([][]int, size)
	for y := range grid {
		grid[y] = make([]int, size)
		for x := range grid[y] {
			if (x*x+y*7+x*y)%3 == 0 {
				grid[y][x] = 1
			}
		}
	}
	for turn := 0; turn < turns; turn++ {
		grid = step(grid, size)
	}
	alive := 0
	for _, row := range grid {
		for _, cell := range row {
			alive += cell
		}
	}
	fmt.Println(alive)
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	run(size)
}
