-- Finds the holders that have used a feature in its current periods, without reading the periods before.
create index on tollgate.usage_totals (feature, period collate "C", holder collate "C") where member is null;
