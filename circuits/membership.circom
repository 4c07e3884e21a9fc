pragma circom 2.2.0;

include "circomlib/circuits/poseidon.circom";

// The parent of `node` and `sibling` in the Merkle tree.
template Parent() {
    signal input node;
    signal input sibling;
    signal input nodeIsRight;
    signal output out;

    // With any other value, the two children could be any pair with the same sum.
    nodeIsRight * (nodeIsRight - 1) === 0;

    signal swap <== nodeIsRight * (sibling - node);
    out <== Poseidon(2)([node + swap, sibling - swap]);
}

// The prover knows a note (k, r) whose leaf is under `root` and whose serial is `serial`.
template Membership(depth) {
    signal input root;
    signal input serial;
    signal input binding;

    signal input k;
    signal input r;
    signal input siblings[depth];
    signal input isRight[depth];

    signal nodes[depth + 1];
    nodes[0] <== Poseidon(2)([k, r]);
    for (var level = 0; level < depth; level++) {
        nodes[level + 1] <== Parent()(nodes[level], siblings[level], isRight[level]);
    }
    root === nodes[depth];

    signal noteSerial <== Poseidon(1)([k]);
    serial === noteSerial;

    // Ties the proof to `binding` whichever tool makes the key.
    signal bindingSquared <== binding * binding;
}

component main {public [root, serial, binding]} = Membership(26);
