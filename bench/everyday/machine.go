// Stresses match on ints, and wrapping 64-bit arithmetic: a small virtual machine.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func run(rounds int) {
	code, registers, seed := []int{0, 3, 1, 4, 2, 5, 3, 1, 0, 4, 6, 2}, []int{1, 2, 3, 4}, uint64(88172645463325252)
	for round := 0; round < rounds; round++ {
		for _, op := range code {
			switch op {
			case 0:
				registers[0] = (registers[0] + registers[1]) & 0xFFFFFFFF
			case 1:
				registers[1] ^= registers[2] >> 3
			case 2:
				registers[2] = (registers[2]*16777619 + 1) & 0xFFFFFFFF
			case 3:
				registers[3] = (registers[3]<<1 | registers[0]&1) & 0xFFFF
			case 4:
				registers[0], registers[2] = registers[2], registers[0]
			case 5:
				registers[1] = (registers[1] + registers[3]) % 65521
			default:
				seed = seed*6364136223846793005 + 1442695040888963407
			}
		}
	}
	fmt.Println(registers[0], registers[1], registers[2], registers[3], seed)
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	run(size)
}
