// The workloads with a goroutine per process. Usage: peers WORKLOAD NUMBER...
// Prints the result and the nanoseconds taken or, for round trips, every latency.
package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"time"
)

func count(from, to int64, capacity int) <-chan int64 {
	out := make(chan int64, capacity)
	go func() {
		for x := from; x < to; x++ {
			out <- x
		}
		close(out)
	}()
	return out
}

func sum(in <-chan int64) (total int64) {
	for x := range in {
		total += x
	}
	return total
}

func pipeline(tokens, stages int64) int64 {
	last := count(0, tokens, 1024)
	for i := int64(0); i < stages; i++ {
		out := make(chan int64, 1024)
		go func(in <-chan int64, a, b int64) {
			for x := range in {
				out <- (x*a + b) >> 1
			}
			close(out)
		}(last, 2*i+3, i)
		last = out
	}
	return sum(last)
}

func increments(last <-chan int64, stages int64) <-chan int64 {
	for i := int64(0); i < stages; i++ {
		out := make(chan int64, 1)
		go func(in <-chan int64) {
			for x := range in {
				out <- x + 1
			}
			close(out)
		}(last)
		last = out
	}
	return last
}

func ring(laps, processes int64) (x int64) {
	next := make(chan int64, 1)
	back := increments(next, processes-1)
	for i := int64(0); i < laps; i++ {
		next <- x + 1
		x = <-back
	}
	return x
}

func sieve(below int64) (total int64) {
	last := count(2, below, 64)
	for {
		p, ok := <-last
		if !ok {
			return total
		}
		total += p
		out := make(chan int64, 64)
		go func(in <-chan int64) {
			for x := range in {
				if x%p != 0 {
					out <- x
				}
			}
			close(out)
		}(last)
		last = out
	}
}

func coarse(tokens, rounds int64) int64 {
	last := count(0, tokens, 4)
	for stage := 0; stage < 2; stage++ {
		out := make(chan int64, 4)
		go func(in <-chan int64) {
			for x := range in {
				for i := int64(0); i < rounds; i++ {
					x = (x^(x>>29))*0x2545f4914f6cdd1d + 1
				}
				out <- x
			}
			close(out)
		}(last)
		last = out
	}
	return sum(last)
}

// Lines and words are copied, so that each token owns its bytes as a Rust String does.
func countWords(text []string) (digest int64) {
	lines, words := make(chan string, 1024), make(chan string, 1024)
	go func() {
		for _, line := range text {
			lines <- strings.Clone(line)
		}
		close(lines)
	}()
	go func() {
		for line := range lines {
			for more := true; more; {
				var word string
				word, line, more = strings.Cut(line, " ")
				words <- strings.Clone(word)
			}
		}
		close(words)
	}()
	counts := map[string]int64{}
	for word := range words {
		counts[word]++
	}
	for word, n := range counts {
		digest += n * n * int64(len(word))
	}
	return digest
}

func roundTrips(trips, stages int64, ownThread bool) {
	if ownThread {
		runtime.LockOSThread()
	}
	first := make(chan int64, 1)
	last := increments(first, stages)
	latencies := make([]time.Duration, trips)
	for i := range latencies {
		start := time.Now()
		first <- int64(i)
		answer := <-last
		latencies[i] = time.Since(start)
		if answer != int64(i)+stages {
			panic("wrong answer")
		}
	}
	out := bufio.NewWriter(os.Stdout)
	for _, latency := range latencies {
		fmt.Fprintln(out, latency.Nanoseconds())
	}
	out.Flush()
}

func selectTwo(each int64) (total int64) {
	a, b := count(0, each, 1024), count(0, each, 1024)
	for a != nil || b != nil {
		select {
		case x, isOpen := <-a:
			total += x
			if !isOpen {
				a = nil
			}
		case x, isOpen := <-b:
			total += x
			if !isOpen {
				b = nil
			}
		}
	}
	return total
}

func selectAmong(each, inputs int64) (total int64) {
	if inputs == 2 {
		return selectTwo(each)
	}
	cases := make([]reflect.SelectCase, inputs)
	for i := range cases {
		cases[i] = reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(count(0, each, 1024))}
	}
	for len(cases) > 0 {
		if i, x, isOpen := reflect.Select(cases); isOpen {
			total += x.Int()
		} else {
			cases = append(cases[:i], cases[i+1:]...)
		}
	}
	return total
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	var n []int64
	for _, argument := range os.Args[2:] {
		n = append(n, must(strconv.ParseInt(argument, 10, 64)))
	}
	text := strings.Split(string(must(io.ReadAll(os.Stdin))), "\n")
	var result int64
	start := time.Now()
	switch os.Args[1] {
	case "pipeline":
		result = pipeline(n[0], n[1])
	case "ring":
		result = ring(n[0], n[1])
	case "select":
		result = selectAmong(n[0], n[1])
	case "sieve":
		result = sieve(n[0])
	case "coarse":
		result = coarse(n[0], n[1])
	case "strings":
		result = countWords(text)
	case "round-trip":
		roundTrips(n[0], n[1], n[2] != 0)
		return
	default:
		panic("unknown workload")
	}
	fmt.Println(result, time.Since(start).Nanoseconds())
}
