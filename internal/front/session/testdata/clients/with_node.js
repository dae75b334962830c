const assert = require('node:assert/strict')
const { Client } = require('pg')
const Cursor = require('pg-cursor')

async function main() {
  const client = new Client()
  await client.connect()

  for (const [id, name] of [[2, 'Zoë'], [3, 'Bob']]) {
    const { rows } = await client.query({ name: 'by id', text: 'SELECT name FROM people WHERE id = $1', values: [id] })
    assert.deepEqual(rows, [{ name }])
  }

  const results = await client.query('SELECT 1 AS n; SELECT seen, active FROM people WHERE id = 1')
  assert.deepEqual(results.map((result) => result.rows), [[{ n: 1 }], [{ seen: new Date('2024-01-01T10:00Z'), active: true }]])

  await assert.rejects(client.query('SELECT nothing FROM people WHERE id = $1', [1]), { code: '42703', position: '8' })

  // It sends Flush and no Sync, and closes the portal early.
  const cursor = client.query(new Cursor('SELECT id FROM lines WHERE id > $1', [0]))
  assert.equal((await cursor.read(100)).length, 100)
  assert.equal((await cursor.read(50)).length, 50)
  await cursor.close()

  const { rows } = await client.query('SELECT * FROM ris_query($1) AS t(answer boolean)', ['ASK { [] a :Person }'])
  assert.deepEqual(rows, [{ answer: true }])
  await client.end()
  console.log('passed')
}

main()
