// Package rolestest tests who may see what, as clients meet it: roles, single sign-on, the audit log and public endpoints.
package rolestest
