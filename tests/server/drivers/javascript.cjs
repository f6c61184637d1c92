// Reads and writes with the official driver. Arguments: a URL, a password and a media type.
const assert = require("node:assert/strict");
const { driver, process: gremlin } = require("gremlin");

const [url, password, mimeType] = process.argv.slice(2);
const { P, TextP, statics: __, order, cardinality } = gremlin;
const options = (secret) => ({
  mimeType,
  authenticator: new driver.auth.PlainTextSaslAuthenticator("me", secret),
});

async function main() {
  const remote = new driver.DriverRemoteConnection(url, options(password));
  const g = gremlin.AnonymousTraversalSource.traversal().with_(remote);

  // All of these are sent before the server has asked for the password.
  const numbers = [...Array(300).keys()];
  await Promise.all(numbers.map((n) => g.addV("number").property("n", n).iterate()));
  assert.deepEqual(await g.V().hasLabel("number").values("n").order().toList(), numbers);
  const some = g.V().has("n", P.between(1, 3).or(P.within(7, 9))).values("n");
  assert.deepEqual(await some.order().by(order.desc).toList(), [9, 7, 2, 1]);

  const born = new Date("2001-02-03T04:05:06Z");
  const added = g.addV("person").property(cardinality.single, "name", "Zoë");
  const zoe = (await added.property("born", born).property("height", 1.7).next()).value;
  assert.equal(zoe.properties.find((each) => each.label === "name").value, "Zoë");
  assert.deepEqual(await g.V(zoe).values("born", "height").toList(), [born, 1.7]);
  const edge = (await g.V(zoe).addE("knows").to(__.V("ann")).property("since", 2020).next()).value;
  assert.deepEqual([edge.inV.id, edge.properties[0].value], ["ann", 2020]);
  const path = await g.V().has("name", TextP.regex("^Z")).out().path().by("name").next();
  assert.deepEqual(path.value.objects, ["Zoë", "Ann"]);
  await assert.rejects(g.V().fail("no").toList(), { statusCode: 595 });

  for (const ending of ["commit", "rollback"]) {
    const tx = g.tx();
    await tx.begin().addV(ending).iterate();
    assert.equal(await g.V().hasLabel(ending).hasNext(), false);
    await tx[ending]();
    assert.equal(await g.V().hasLabel(ending).hasNext(), ending === "commit");
  }
  await remote.close();

  const client = new driver.Client(url, options(password));
  const names = await client.submit("g.V(who).values('name')", { who: "ann" });
  assert.deepEqual(names.toArray(), ["Ann"]);
  await client.close();

  const stranger = new driver.Client(url, options("wrong"));
  await assert.rejects(stranger.submit("g.V()"), { statusCode: 401 });
  await stranger.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
