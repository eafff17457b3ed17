package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/transcache/transcache/internal/web"
)

// Client asks a daemon.
type Client struct {
	// Address is a host and port, or an http(s):// URL.
	Address string
	Token   string
}

// Do sends a body, if it is not nil, to a path beneath /api/v1/, and reads the answer.
func (c Client) Do(ctx context.Context, method, path string, query url.Values, body, answer any) error {
	address := c.Address
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	u, err := url.Parse(address)
	if err != nil {
		return errors.New("the daemon's address must be host:port, or an http(s):// URL")
	}
	u.Path, u.RawQuery = strings.TrimSuffix(u.Path, "/")+"/api/v1/"+path, query.Encode()
	var sent bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&sent).Encode(body); err != nil {
			return err
		}
	}
	r, err := http.NewRequestWithContext(ctx, method, u.String(), &sent)
	if err != nil {
		return err
	}
	if r.Header.Set("Content-Type", "application/json"); c.Token != "" {
		r.Header.Set("Authorization", "Bearer "+c.Token)
	}
	// A redirect comes of a title such as "a/..", and would lead to another route.
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(r)
	if err != nil {
		return fmt.Errorf("no daemon answers at %s (start one with \"transcache serve\", or give its address with --http): %w", u.Host, errors.Unwrap(err))
	}
	defer response.Body.Close()
	return read(response, answer)
}

func read(r *http.Response, answer any) error {
	var problem web.Problem
	switch r.StatusCode / 100 {
	case 2:
	case 3:
		return errors.New("the title is not a plain path")
	default:
		answer = &problem
	}
	if err := json.NewDecoder(r.Body).Decode(answer); err != nil {
		return fmt.Errorf("%s answers %s, and not as transcache does", r.Request.URL.Host, r.Status)
	} else if r.StatusCode/100 != 2 {
		return errors.New(problem.Error)
	}
	return nil
}
