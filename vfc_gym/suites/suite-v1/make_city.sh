#!/bin/sh
# Records city.fcd.csv.gz: five minutes of 100 cars on a grid of 4 × 4 junctions, 100 m apart.
# The published results belong to the recorded file, so do not replace it.
# Needs SUMO: pip install eclipse-sumo==1.29.0
set -eu
cd "$(dirname "$0")"
tools=$(python -c "import sumo; print(sumo.SUMO_HOME)")/tools
work=$(mktemp -d)

netgenerate --grid --grid.number 4 --grid.length 100 --default.lanenumber 2 \
    --default.lanewidth 3.5 --default.speed 13.9 --default-junction-type traffic_light \
    --tls.cycle.time 40 --no-turnarounds --output-file "$work/net.xml"
# The size is vfc-gym's default, because floating car data does not record one.
echo '<additional><vType id="DEFAULT_VEHTYPE" length="4" width="2.2" minGap="2"/></additional>' \
    >"$work/car.xml"
python "$tools/randomTrips.py" --net-file "$work/net.xml" --output-trip-file "$work/trips.xml" \
    --route-file "$work/routes.xml" --seed 7 --end 420 --period 0.5 --intermediate 2 \
    --trip-attributes 'departLane="best" departPos="random"'
# A new car enters whenever one has arrived. The streets take two minutes to fill and settle.
sumo --net-file "$work/net.xml" --additional-files "$work/car.xml" \
    --route-files "$work/routes.xml" --seed 7 --no-step-log --max-num-vehicles 100 \
    --step-length 0.1 --end 420.1 --lanechange.duration 3 --time-to-teleport -1 \
    --device.fcd.begin 120 --device.fcd.period 1 --precision 1 \
    --fcd-output "$work/city.fcd.csv" --fcd-output.attributes x,y,angle
gzip --best --no-name <"$work/city.fcd.csv" >city.fcd.csv.gz
rm -r "$work"
