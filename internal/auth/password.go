package auth

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/sync/semaphore"
	"golang.org/x/text/unicode/norm"

	"github.com/billd/billd/internal/fault"
)

// The bounds of a password, in characters.
const (
	MinPasswordLength = 12
	MaxPasswordLength = 256
)

// hashCost is argon2id's parameters. Each hash records its own, so they can be raised.
type hashCost struct {
	memoryKiB, passes uint32
	lanes             uint8
}

const costFormat = "m=%d,t=%d,p=%d"

var (
	currentCost = hashCost{memoryKiB: 19 << 10, passes: 2, lanes: 1}
	// hashing bounds the memory and cores that a crowd of sign-ins can take.
	hashing = semaphore.NewWeighted(2)
)

func (c hashCost) derive(ctx context.Context, password string, salt []byte) ([]byte, error) {
	if err := hashing.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer hashing.Release(1)
	// Keyboards differ in how they compose an accented letter.
	return argon2.IDKey(norm.NFKC.Bytes([]byte(password)), salt, c.passes, c.memoryKiB, c.lanes, 32), nil
}

// hashPassword checks a new password, and returns its hash as a PHC string.
func hashPassword(ctx context.Context, password string) (string, error) {
	if n := utf8.RuneCountInString(password); n < MinPasswordLength || n > MaxPasswordLength {
		return "", fault.Errorf(fault.Invalid, "a password is %d to %d characters long", MinPasswordLength, MaxPasswordLength)
	}
	salt, c, text := []byte(rand.Text()), currentCost, base64.RawStdEncoding.EncodeToString
	key, err := c.derive(ctx, password, salt)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("$argon2id$v=%d$"+costFormat+"$%s$%s", argon2.Version, c.memoryKiB, c.passes, c.lanes, text(salt), text(key)), nil
}

var errDamagedHash = errors.New("a stored password hash is damaged")

// passwordMatches takes as long for an empty hash, which matches nothing, as for any other.
func passwordMatches(ctx context.Context, password, hash string) (bool, error) {
	if hash == "" {
		_, err := currentCost.derive(ctx, password, make([]byte, 16))
		return false, err
	}
	parts := strings.Split(hash, "$")
	if len(parts) != 6 {
		return false, errDamagedHash
	}
	var c hashCost
	_, costErr := fmt.Sscanf(parts[3], costFormat, &c.memoryKiB, &c.passes, &c.lanes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(parts[4])
	want, keyErr := base64.RawStdEncoding.DecodeString(parts[5])
	if errors.Join(costErr, saltErr, keyErr) != nil || c.passes == 0 || c.lanes == 0 {
		return false, errDamagedHash
	}
	got, err := c.derive(ctx, password, salt)
	return err == nil && subtle.ConstantTimeCompare(got, want) == 1, err
}
