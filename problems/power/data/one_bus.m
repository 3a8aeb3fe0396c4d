function mpc = one_bus
% A single bus with one generator, to which the dispatch studies add their demand and their units.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1 1];
mpc.gen = [1 0 0 100 -100 1 100 1 100 0];
mpc.branch = [];
