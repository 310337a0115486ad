// Runs once, on an empty volume. sicd gets its own database and nothing else.
db.getSiblingDB("sicd").createUser({
  user: "sicd",
  pwd: process.env.MONGO_PASSWORD,
  roles: [{ role: "readWrite", db: "sicd" }],
});
