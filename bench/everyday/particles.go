// Stresses a list of small structs that are changed in place.
package main

import (
	"fmt"
	"os"
	"strconv"
)

type particle struct{ x, y, dx, dy int64 }

func main() {
	steps, err := strconv.Atoi(os.Args[1])
	if err != nil {
		panic(err)
	}
	var all []particle
	for i := int64(0); i < 100000; i++ {
		all = append(all, particle{i % 1000, i % 777, i%7 + 1, i%5 + 1})
	}
	for step := 0; step < steps; step++ {
		for i := range all {
			all[i].x = (all[i].x + all[i].dx) & 1023
			all[i].y = (all[i].y + all[i].dy) & 1023
		}
	}
	var total int64
	for _, p := range all {
		total += p.x * p.y
	}
	fmt.Println(total)
}
