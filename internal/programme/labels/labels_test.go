package labels

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestLabelsAsPeopleSaveThem(t *testing.T) {
	const want = "[0s 1m30s Météo] [1m30s 2m0.5s Sport]"
	utf16le, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("start\tend\tconcept\r\n0\t90\tMétéo\r\n90\t120.5\tSport\r\n")
	for _, text := range []string{
		"0,90,Météo\n90,120.5,Sport",
		"\uFEFFConcept,Start,End\r\n\"Sport\",1:30,2:00.5\r\n Météo ,0:00,1:30\r\n\r\n",
		"start;end;concept\n0;90;Météo\n90;120,5;Sport\n",
		"WEBVTT\n\n1\n00:00.000 --> 01:30.000\nMétéo\n\n00:01:30.000 --> 00:02:00.500 align:left\nSport\n",
		utf16le,
	} {
		labels, err := Read(strings.NewReader(text))
		var got []string
		for _, l := range labels {
			got = append(got, fmt.Sprint([]any{l.Start, l.End, l.Concept}))
		}
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestBadLabelsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"0,5,a\n9,7,b":    "line 2: the range ends",
		"0,5,a\n3,7,b":    `line 2: "b" from 3s overlaps`,
		"0,5,a\nsoon,7,b": "line 2",
		"0,5,caf\xe9":     "not UTF-8",
		"PK\x03\x04":      "workbook",
		"":                "no labels found",
	} {
		if _, err := Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("start;end;concept\n0;1:30,5;a\n1:30,5;;b")
	f.Add("WEBVTT\n\n00:00.000 --> 99999999999:30.000\n<b>a</b> &amp; b\n")
	f.Fuzz(func(t *testing.T, text string) {
		labels, _ := Read(strings.NewReader(text))
		for i, l := range labels {
			if l.Start < 0 || l.End <= l.Start || l.Concept == "" || i > 0 && l.Start < labels[i-1].End {
				t.Errorf("got %+v", labels)
			}
		}
	})
}
