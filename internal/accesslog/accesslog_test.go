package accesslog

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"testing"
)

func TestNamesStayTextAndRunsShareOneHeader(t *testing.T) {
	path := filepath.Join(t.TempDir(), "access.csv")
	for _, name := range []string{`a, "b".mp4`, "=1+1.mp4"} {
		l, err := Open(path)
		if err != nil {
			t.Fatal(err)
		}
		l.Write(Row{Path: name})
		if err := l.Close(); err != nil {
			t.Fatal(err)
		}
	}
	file, _ := os.Open(path)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) != 3 || rows[0][1] != "title" || rows[1][1] != `a, "b".mp4` || rows[2][1] != "./=1+1.mp4" {
		t.Errorf("got %q, %v", rows, err)
	}
}
