from . import dripper as dripper, furrow as furrow, pump as pump, water as water
