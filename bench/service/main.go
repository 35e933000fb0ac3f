// The routes of examples/notes that the load comparison uses, on net/http.
//
//go:debug httpmuxgo121=0
package main

import (
	"database/sql"
	"encoding/json"
	"log"
	"net/http"
	"os"

	_ "github.com/mattn/go-sqlite3"
)

func answer(writer http.ResponseWriter, value map[string]any) {
	body, _ := json.Marshal(value)
	writer.Header().Set("Content-Type", "application/json")
	writer.Write(body)
}

func main() {
	database, err := sql.Open("sqlite3", os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	database.SetMaxOpenConns(8)
	database.SetMaxIdleConns(8)
	find, err := database.Prepare("SELECT id, text FROM notes WHERE id = ?")
	if err != nil {
		log.Fatal(err)
	}
	http.HandleFunc("GET /health", func(writer http.ResponseWriter, _ *http.Request) {
		answer(writer, map[string]any{"status": "ok"})
	})
	http.HandleFunc("GET /notes/{id}", func(writer http.ResponseWriter, request *http.Request) {
		var id int
		var text string
		if find.QueryRow(request.PathValue("id")).Scan(&id, &text) != nil {
			http.NotFound(writer, request)
			return
		}
		answer(writer, map[string]any{"id": id, "text": text})
	})
	log.Fatal(http.ListenAndServe(os.Args[1], nil))
}
