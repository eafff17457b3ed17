package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// JSON returns a handler that answers with what a function returns.
func JSON[T any](status int, answer func(*http.Request) (T, error)) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		value, err := answer(r)
		if err != nil {
			return err
		}
		return writeJSON(w, status, value)
	}
}

func writeJSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // if the client has gone, nobody is left to tell
	return nil
}

// ReadJSON reads a request's body, in which an unknown field is an error.
func ReadJSON(r *http.Request, into any) error {
	d := json.NewDecoder(r.Body)
	d.DisallowUnknownFields()
	err := d.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		err = fmt.Errorf("%q cannot be a JSON %s", wrong.Field, wrong.Value)
	} else if ok || errors.Is(err, io.EOF) || err == nil && d.More() {
		err = errors.New("the body must be one JSON object")
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadRequest, err)
	}
	return nil
}
