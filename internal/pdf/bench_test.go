package pdf

import "testing"

func benchmark(b *testing.B, r *Renderer, s sample) {
	b.ReportAllocs()
	size := 0
	for b.Loop() {
		size = len(s.render(b, r))
	}
	b.ReportMetric(float64(size), "file-bytes")
}

func BenchmarkLatin(b *testing.B)       { benchmark(b, standard, simple(100)) }
func BenchmarkUnicode(b *testing.B)     { benchmark(b, standard, foreign()) }
func BenchmarkLogo(b *testing.B)        { benchmark(b, branded(b), simple(100)) }
func Benchmark10000Calls(b *testing.B)  { benchmark(b, standard, simple(10_000)) }
func Benchmark500000Calls(b *testing.B) { benchmark(b, standard, simple(500_000)) }
