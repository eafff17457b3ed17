package history

import "testing"

func hash(i int) uint64 { return uint64(i+1) * 0x9e3779b97f4a7c15 }

func fill(n, limit int) *Table[int] {
	table := New(func(worth *int) float64 { return float64(*worth) })
	for i := range n {
		record, _ := table.Add(hash(i), limit)
		*record = n - i
	}
	return table
}

func TestGrowingKeepsEveryRecord(t *testing.T) {
	const n = 5000
	table := fill(n, 1<<20)
	for i := range n {
		if record, known := table.Add(hash(i), 1<<20); !known || *record != n-i {
			t.Fatalf("record %d = %d, known %v", i, *record, known)
		}
	}
	if record := table.Find(hash(n)); record != nil {
		t.Errorf("found %d for a key never added", *record)
	}
}

func TestAtTheLimitTheWorthiestStay(t *testing.T) {
	const n, limit = 5000, 512
	table := fill(n, limit)
	found := 0
	for i := range n {
		if table.Find(hash(i)) != nil {
			found++
		} else if i < limit/4 {
			t.Errorf("record %d was forgotten", i)
		}
	}
	if found != limit {
		t.Errorf("%d records, want %d", found, limit)
	}
	if record, known := table.Add(hash(n), limit); known || *record != 0 {
		t.Errorf("a new record holds %d, known %v", *record, known)
	}
}
